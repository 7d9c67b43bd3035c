"""Sizes beyond which input is refused, each checked before the memory for it is taken."""

from benchmark_core import InputError

LIMITS = {
    "bytes": 4_000_000_000,
    "cells": 400_000_000,
    "columns": 1_000_000,
    "workbook cells": 60_000_000,
    "names": 100_000,
    "dates": 1_000_000,
    "prices (names × dates)": 200_000_000,
}


def check_size(source: object, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{source}: has {count:,} {what} or more; the limit is {LIMITS[what]:,}")


def check_market_size(source: object, dates: int, names: int) -> None:
    check_size(source, names, "names")
    check_size(source, dates, "dates")
    check_size(source, names * dates, "prices (names × dates)")
