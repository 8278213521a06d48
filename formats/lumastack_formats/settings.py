"""The one setting that local rendering shares with the server."""

from pathlib import Path

import platformdirs
from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class CacheSettings(BaseSettings):
    """Read from arguments, or else from `LUMASTACK_*` variables."""

    model_config = SettingsConfigDict(
        env_prefix="LUMASTACK_",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    cache_dir: Path = Field(default_factory=lambda: platformdirs.user_cache_path("lumastack"))
    """Holds compiled solvers. It is safe to delete."""

    @field_validator("cache_dir", "data_dir", check_fields=False)
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()
