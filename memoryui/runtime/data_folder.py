"""The folder that holds everything MemoryUI keeps outside an external database."""

import hashlib
import os
import re
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from memoryui.lib import environment as env
from memoryui.lib.zipping import write_file


@dataclass(frozen=True)
class DataFolder:
    path: Path

    @classmethod
    def from_environment(cls) -> "DataFolder":
        return cls(Path(env.text("MEMORYUI_DATA_DIR") or platformdirs.user_data_dir("memoryui")).expanduser().resolve())

    @property
    def postgres(self) -> Path:
        return self.path / "postgres"

    @property
    def private(self) -> Path:
        """Closed to other users even when PostgreSQL's own user must pass through the data folder."""
        return self.path / "private"

    @property
    def broker(self) -> Path:
        return self.private / "broker"

    @property
    def uploads(self) -> Path:
        return self.private / "uploads"

    @property
    def socket_folder(self) -> Path:
        """A socket's path is limited to about 100 bytes, and libpq splits it at commas."""
        if re.fullmatch(r"[A-Za-z0-9_./-]{1,85}", str(self.postgres)):
            return self.postgres
        # Not TMPDIR: every process must arrive at the same folder, whatever its environment.
        return Path("/tmp") / f"memoryui-{hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]}"

    def read_secret_key(self) -> str:
        try:
            return (self.private / "secret_key").read_text().strip()
        except OSError:
            return ""

    def replace_secret_key(self, key: str) -> None:
        write_file(self.private / "secret_key", [f"{key}\n".encode()])

    def prepare(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for folder in (self.private, self.broker, self.uploads):
                folder.mkdir(mode=0o700, exist_ok=True)
            self.private.chmod(0o700)
            with tempfile.NamedTemporaryFile("w", dir=self.private) as draft:
                if not env.secret("MEMORYUI_SECRET_KEY") and not (self.private / "secret_key").exists():
                    draft.write(secrets.token_urlsafe(48) + "\n")
                    draft.flush()
                    os.fsync(draft.fileno())
                    # A link appears whole or not at all, and of two first starts only one makes it.
                    os.link(draft.name, self.private / "secret_key")
        except OSError as error:
            if not (isinstance(error, FileExistsError) and self.read_secret_key()):
                raise env.StartupError(
                    f"The data folder {self.path} cannot be written ({error.strerror}): "
                    "set MEMORYUI_DATA_DIR to one that can."
                ) from None
