from typing import NamedTuple

from benchmark_reports._evidence import Evidence
from benchmark_reports._pages import board_charts, board_tables
from benchmark_reports._pages.provenance import board_command, environments
from benchmark_reports._pages.writer import Exhibit, Writer
from benchmark_reports._statistics.answer import Answer, answer_of, friedman_in_words
from benchmark_reports._statistics.board import Board
from benchmark_reports._wording import file_stem


class Summary(NamedTuple):
    """What the first page repeats of a board."""

    board: Board
    page: str
    answer: Answer
    friedman: str
    leaderboard: Exhibit | None
    charts: list[Exhibit]


def board_stem(board: Board) -> str:
    return file_stem(f"{board.suite[:24]} {board.objective} {board.time_limit:g}s", board.suite)


def write_board(writer: Writer, evidence: Evidence, board: Board, *, exports: bool) -> Summary:
    stem = board_stem(board) + "-generated" * bool(board.generated)
    subject = f"{board.suite}, {board.objective}, {board.time_limit:g} s a run"
    writer = writer.about(stem * exports, ", ".join(filter(None, [subject, board.generated])))
    marks, scores = [writer.marks[name] for name in board.solvers], board_tables.scores(board)
    quality, time, portfolios = [], [], []
    if board.solved.any() and (exports or len(board.instances) > 1):
        quality = [board_charts.score_chart(marks, scores)]
        quality.append(board_charts.quality_profile(board, marks))
        time = list(board_charts.time_charts(board, marks, evidence.traces))
        portfolios = list(board_charts.portfolio_charts(board, marks))
    summary = Summary(
        board,
        f"boards/{board_stem(board)}.html",
        answer_of(board),
        friedman_in_words(board),
        writer.table(board_tables.leaderboard(board, scores)),
        list(map(writer.chart, quality)),
    )
    writer.page(
        summary.page,
        "board.html",
        summary=summary,
        head_to_head=writer.table(board_tables.head_to_head(board)),
        tests=writer.table(board_tables.pairwise_tests(board)),
        time_charts=list(map(writer.chart, time)),
        portfolios=writer.table(board_tables.portfolios(board)),
        portfolio_charts=list(map(writer.chart, portfolios)),
        by_instance=writer.table(board_tables.by_instance(board)),
        command=board_command(board),
        environments=environments(board.runs["machine"], board.runs["versions"]),
    )
    return summary
