import errno
import os
import signal
import subprocess
import sys

import pytest

from gemcmc import GemcmcError
from gemcmc.numerics.files import atomic_path, check_destination, write_text


@pytest.fixture
def earlier(tmp_path):
    return write_text(tmp_path / "result.txt", "earlier")


def assert_alone_and_whole(path):
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "earlier"


def write_half_then(path, action, **options):
    with atomic_path(path, **options) as draft:
        draft.write_text("half")
        action()


def failing_with(error):
    def fail(*arguments):
        raise error

    return fail


def test_makes_missing_folders(tmp_path):
    assert write_text(tmp_path / "a" / "b" / "c.txt", "α").read_bytes() == "α".encode()


def test_refuses_to_overwrite_unless_asked(earlier):
    with pytest.raises(GemcmcError, match="overwrite=True") as caught:
        write_text(earlier, "later")
    assert "--overwrite" in caught.value.for_command_line()
    assert_alone_and_whole(earlier)
    assert write_text(earlier, "later", overwrite=True).read_text() == "later"


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_during_the_write_is_kept(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", failing_with(OSError(errno.EPERM, "no links")))
    path = tmp_path / "result.txt"
    with pytest.raises(GemcmcError, match="already exists"):
        write_half_then(path, lambda: path.write_text("earlier"))
    assert_alone_and_whole(path)
    assert write_text(tmp_path / "other.txt", "new").read_text() == "new"


def test_ctrl_c_leaves_the_earlier_file(earlier):
    with pytest.raises(KeyboardInterrupt):
        write_half_then(earlier, failing_with(KeyboardInterrupt()), overwrite=True)
    assert_alone_and_whole(earlier)


def test_a_full_disk_leaves_the_earlier_file(earlier, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing_with(OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(GemcmcError, match="could not be written: No space left"):
        write_text(earlier, "later", overwrite=True)
    assert_alone_and_whole(earlier)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_leaves_the_earlier_file(earlier):
    script = (
        "import os, sys\n"
        "from gemcmc.numerics.files import atomic_path\n"
        "with atomic_path(sys.argv[1], overwrite=True) as draft:\n"
        "    draft.write_text('half')\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == -signal.SIGKILL
    assert earlier.read_text() == "earlier"


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_overwriting_keeps_the_link_and_the_mode(earlier):
    earlier.chmod(0o600)
    link = earlier.with_name("link.txt")
    link.symlink_to(earlier)
    write_text(link, "later", overwrite=True)
    assert link.is_symlink()
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("later", 0o600)


def test_impossible_destinations_are_named(earlier):
    for path, cause in [
        (earlier.parent, "is a folder"),
        (earlier / "inside.txt", "is a file, not a folder"),
        (earlier.with_name("x" * 5000), "could not be written"),
        ("", "not the name"),
        (3, "not the name"),
    ]:
        with pytest.raises(GemcmcError, match=cause):
            check_destination(path, overwrite=True)
