import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from benchmark_core import InputError, load_results, verify
from benchmark_reports._combining import TABLES, merged
from benchmark_reports._evidence import Evidence, best_of, grouped
from benchmark_reports._folders import folders_in
from benchmark_reports._methods import installed_methods
from benchmark_reports._pages.report import write_pages
from benchmark_reports._publishing import submission
from benchmark_reports._publishing.privacy import Redactor
from benchmark_reports._publishing.site import Site
from benchmark_reports._stored_instances import StoredInstance, read_instance
from benchmark_reports._types import Floats, StrPath

_MOST_DIFFERENCES_LISTED = 5


class Refused(InputError):
    """A folder did not verify."""


def add_to_site(folders: StrPath | Iterable[StrPath], to: Path, include_data: bool) -> Path:
    sources, site = folders_in(folders), Site(to)
    site.check()
    for folder in sources:
        if folder.resolve().is_relative_to(to.resolve()):
            raise InputError(f"{folder}: is inside the site, where all of it would be public")
    _verify(sources)
    instances = _instances_of(sources)
    with tempfile.TemporaryDirectory(prefix="bench-publish-") as scratch:
        new, whole = Path(scratch, "new"), Path(scratch, "whole")
        runs = merged(sources, new).runs
        redactor = Redactor(submission.texts_of(runs), sources)
        submission.redact_runs(new / "runs.parquet", redactor)
        submission.forget_records(new / "runs.parquet")
        generated = set(runs.loc[runs["generated"], "instance_id"])
        files = {
            f"instances/{key}.toml": submission.public_instance(
                stored, redactor, generated=key in generated
            )
            for key, stored in instances.items()
        }
        if include_data:
            markets = {path.name: path for _, path in instances.values() if path}
            for name, path in markets.items():
                files[f"instances/markets/{name}"] = submission.public_market(path)
        methods = installed_methods(runs)
        methods = {name: redactor.prose(text) for name, text in methods.items()}

        with site.locked():
            if site.has_runs():
                submission.drop_what_is_published(new, load_results(site.data).runs)
            site.copy_data(whole)
            leads = _leads(Evidence(merged([new], whole)), instances) | site.leads()
            methods = site.methods() | methods
            site.store(whole, files, methods, leads)
            downloads = [f"data/{name}" for name in reversed(TABLES)]
            return write_pages(Evidence(load_results(site.data), methods, leads, downloads), to)


def _verify(folders: list[Path]) -> None:
    reasons = []
    for folder in folders:
        if differences := verify(folder):
            reasons.append(f"{folder}: refused, because it does not verify:")
            reasons += [f"  {sentence}" for sentence in differences[:_MOST_DIFFERENCES_LISTED]]
            if more := len(differences[_MOST_DIFFERENCES_LISTED:]):
                reasons.append(f"  and {more} more, which `bench verify` lists")
    if reasons:
        raise Refused("\n".join([*reasons, "Nothing was published."]))


def _instances_of(folders: list[Path]) -> dict[str, StoredInstance]:
    """Only those that have runs: no other file of a folder has been verified."""
    found = {}
    for folder in folders:
        for instance_id in load_results(folder).runs["instance_id"].unique():
            if instance_id not in found and (stored := read_instance(folder, instance_id)):
                found[instance_id] = stored
    return found


def _leads(evidence: Evidence, instances: Mapping[str, StoredInstance]) -> dict[str, Floats]:
    """Each best portfolio against its index, worked out while the prices are at hand."""
    leads = {}
    for best in filter(None, map(best_of, grouped(evidence.rows, "instance_id"))):
        stored, weights = instances.get(best["instance_id"]), evidence.weights(best["run_id"])
        # That of a single stock, or of cash, would give a series of prices away.
        if stored and len(weights) > 1 and (values := stored.values(weights, best["cash_weight"])):
            leads[best["run_id"]] = values[0] / values[1] - 1
    return leads
