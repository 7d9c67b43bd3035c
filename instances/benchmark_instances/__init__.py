"""File readers, the market generator and the suites. Only `import_market` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchmark_instances._import import import_market

__all__ = ["import_market"]

if not TYPE_CHECKING:
    # Imported on first use, so that `bench --help` never pays for pandas.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from benchmark_instances._import import import_market

        return import_market
