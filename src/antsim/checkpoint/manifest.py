"""The manifest of a checkpoint: whose work it is, and what code did it."""

import hashlib
import json
import tomllib
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

import tomli_w

from antsim.compat import checkpoint_format_1
from antsim.config import canonical_config, parse_job
from antsim.ledger.layout import Layout
from antsim.model.job import Job
from antsim.version import __version__

CHECKPOINT_VERSION = 3


@dataclass(frozen=True)
class Manifest:
    config: str  # seed included
    source: str  # a digest of the result that the run continues, if any
    plan: str  # a digest of the opening work units
    started: str
    shards: int | None = None
    overwrite: bool = False
    began_in_format: int = CHECKPOINT_VERSION  # all its records keep the layout of that format
    antsim_version: str = __version__
    revisions: dict[str, int] = field(default_factory=dict)
    base: str = ""  # identifies the result that the run extends, if any, by its `started`

    @property
    def layout(self) -> Layout:
        return checkpoint_format_1.layout_of(self.began_in_format)

    @cached_property
    def job(self) -> Job:
        return parse_job(self.config)

    @cached_property
    def identity(self) -> int:
        """Equal for any two manifests whose units give the same records."""
        # The digest of a continued result stands for it, wherever it has been moved.
        config = canonical_config(self.config, "lattice.initial") if self.source else self.config
        parts: list[object] = [config, self.source, self.plan]
        if checkpoint_format_1.names_its_code(self.began_in_format):
            parts += [self.began_in_format, sorted(self.revisions.items()), self.base]
        return int.from_bytes(hashlib.sha256(json.dumps(parts).encode()).digest()[:7])

    def with_source_at(self, path: Path) -> "Manifest":
        """For a run whose lattice.initial has been moved. Its identity stays."""
        document = tomllib.loads(self.config)
        document["lattice"]["initial"] = str(path)
        return replace(self, config=tomli_w.dumps(document))

    def encode(self) -> bytes:
        return json.dumps({"checkpoint_version": CHECKPOINT_VERSION} | asdict(self)).encode()
