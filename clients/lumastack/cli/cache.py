"""Keep compiled solvers between runs of the command."""

from lumastack.cli.output import note


def use_cache() -> None:
    """The cache holds code, so it is used only in a folder that nobody else can write to."""
    from lumastack_formats.settings import CacheSettings
    from lumastack_solvers.xla.kernel import keep_compiled_solvers

    folder = CacheSettings().cache_dir
    if not keep_compiled_solvers(folder):
        note(f"Compiling afresh: set LUMASTACK_CACHE_DIR to a private folder in place of {folder}")
