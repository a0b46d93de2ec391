"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _typed(kind: type, names: str, **options: bool) -> list[sa.Column]:
    return [sa.Column(name, kind(), **options) for name in names.split()]  # type: ignore[arg-type]


def _required(names: str) -> list[sa.Column]:
    return _typed(sa.Text, names, nullable=False)


def _part_of_run(name: str, counters: str, keys: str, *columns: sa.Column) -> None:
    run = sa.ForeignKey("runs.id", ondelete="CASCADE")
    op.create_table(
        name,
        sa.Column("run_id", sa.Integer, run, primary_key=True),
        *_typed(sa.Integer, counters, primary_key=True),
        *_typed(sa.Text, keys, primary_key=True),
        *columns,
    )


def upgrade() -> None:
    _create_runs()
    _create_parts()


def _create_runs() -> None:
    op.create_table(
        "sweeps",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required("name"),
        sa.Column("label", sa.Text),
        *_required("started_at"),
        sa.Column("finished_at", sa.Text),
        *_required("inputs_hash vary"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, index=True),
        sa.Column("label", sa.Text, index=True),
        *_required("algorithm sense"),
        *_typed(sa.Text, "status stopped_by"),
        *_typed(sa.Double, "objective bound"),
        *_required("started_at updated_at"),
        sa.Column("seconds", sa.Double),
        sa.Column("owner", sa.Text),
        sa.Column("sweep_id", sa.Integer, sa.ForeignKey("sweeps.id"), index=True),
        sa.Column("sweep_point", sa.Integer),
        *_required("config_hash version"),
        *_typed(sa.Text, "git_commit case_path"),
        *_required("overrides options libraries config"),
        sa.Column("result", sa.Text),
        sqlite_autoincrement=True,
    )


def _create_parts() -> None:
    for name, counters, keys in [
        ("parameters", "", "name"),
        ("binaries", "k", "name"),
        ("variables", "k", "name"),
        ("multipliers", "k", "name"),
        ("stream_multipliers", "k", "stream component"),
        ("decisions", "", "kind name"),
        ("stream_flows", "", "stream component"),
        ("unit_results", "", "unit name"),
        ("costs", "", "name"),
        ("cost_lines", "", "category name"),
    ]:
        _part_of_run(name, counters, keys, sa.Column("value", sa.Double))
    _part_of_run("python_files", "", "name", *_required("sha256 text"))
    _part_of_run(
        "iterations",
        "k",
        "",
        *_required("nlp_status"),
        *_typed(sa.Double, "objective incumbent"),
        sa.Column("master_status", sa.Text),
        *_typed(sa.Double, "master_bound seconds"),
        *_typed(sa.Text, "proposed_by message"),
        *_required("record checkpoint"),
    )
    _part_of_run(
        "suboptimizations",
        "k number",
        "",
        *_required("units status"),
        sa.Column("objective", sa.Double),
        *_required("variables"),
    )
    _part_of_run(
        "streams", "", "name", *_typed(sa.Double, "flow temperature pressure vapor_fraction")
    )
    _part_of_run(
        "constraints",
        "",
        "name",
        sa.Column("left_value", sa.Double),
        sa.Column("relation", sa.Text),
        sa.Column("right_value", sa.Double),
        sa.Column("active", sa.Boolean),
        sa.Column("multiplier", sa.Double),
    )
