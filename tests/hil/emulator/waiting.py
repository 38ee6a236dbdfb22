import psutil

from tests.rig import wait_for


def assert_ends(process):
    """An orphan stays a zombie where nothing reaps it, as in a container; that counts as ended."""

    def has_ended():
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, f"the end of {process}", patience_s=30)
