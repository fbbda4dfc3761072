"""Runs the named groups of ../shared/acceptance against a freshly started service."""

import subprocess
import sys

from storage_sizer import throwaway_service

with throwaway_service() as service:
    command = [sys.executable, "../shared/acceptance/run", "--url", service.url, *sys.argv[1:]]
    sys.exit(subprocess.run(command).returncode)
