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
from memoryui.lib.files import write_file


@dataclass(frozen=True)
class DataFolder:
    """The paths inside the data folder, and the secret key file."""

    path: Path

    @classmethod
    def from_environment(cls) -> "DataFolder":
        return cls(Path(env.text("MEMORYUI_DATA_DIR") or platformdirs.user_data_dir("memoryui")).expanduser().resolve())

    @property
    def postgres(self) -> Path:
        return self.path / "postgres"

    @property
    def private(self) -> Path:
        """The folder for the key, uploads and locks.

        Closed to other users even when PostgreSQL's own user must pass through the data folder.
        """
        return self.path / "private"

    @property
    def broker(self) -> Path:
        return self.private / "broker"

    @property
    def uploads(self) -> Path:
        return self.private / "uploads"

    @property
    def socket_folder(self) -> Path:
        """The folder of PostgreSQL's socket: the cluster's own, or one in /tmp if that path is unfit.

        A socket's path is limited to about 100 bytes, and libpq splits it at commas.
        """
        if re.fullmatch(r"[A-Za-z0-9_./-]{1,85}", str(self.postgres)):
            return self.postgres
        # Not TMPDIR: every process must arrive at the same folder, whatever its environment.
        return Path("/tmp") / f"memoryui-{hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]}"

    @property
    def secret_key(self) -> Path:
        return self.private / "secret_key"

    def read_secret_key(self) -> str:
        """Return the key in the key file, or "" if it is missing or unreadable."""
        try:
            return self.secret_key.read_text(errors="replace").strip()
        except OSError:
            return ""

    def replace_secret_key(self, key: str) -> None:
        write_file(self.secret_key, [f"{key}\n".encode()])

    def prepare(self) -> None:
        """Make the folders, and a secret key if there is none. A new key would hide the loss of an old one."""
        self.prepare_folders()
        if env.secret("MEMORYUI_SECRET_KEY") or self.read_secret_key():
            return
        try:
            if self.secret_key.exists() and not self.secret_key.read_bytes().strip():
                self.secret_key.unlink()
            with tempfile.NamedTemporaryFile("w", dir=self.private) as draft:
                draft.write(secrets.token_urlsafe(48) + "\n")
                draft.flush()
                os.fsync(draft.fileno())
                # A link appears whole or not at all, and of two first starts only one makes it.
                os.link(draft.name, self.secret_key)
        except OSError as error:
            if not self.read_secret_key():
                raise env.StartupError(f"{self.secret_key} cannot be read or written ({error.strerror}).") from None

    def prepare_folders(self) -> None:
        """Make the folders, and raise StartupError if they cannot be written."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for folder in (self.private, self.broker, self.uploads):
                folder.mkdir(mode=0o700, exist_ok=True)
            self.private.chmod(0o700)
            tempfile.TemporaryFile(dir=self.private).close()
        except OSError as error:
            raise env.StartupError(
                f"The data folder {self.path} cannot be written ({error.strerror}): "
                "set MEMORYUI_DATA_DIR to one that can."
            ) from None
