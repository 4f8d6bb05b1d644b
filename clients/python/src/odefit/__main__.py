"""`python -m odefit` is the command `odefit`."""

import os
import subprocess
import sys

from ._errors import OdeFitError
from ._worker import find_tool

try:
    command = [find_tool(), *sys.argv[1:]]
except OdeFitError as error:
    sys.exit(str(error))
# On Windows, exec would hand the prompt back before the command ends.
if os.name == "posix":
    os.execv(command[0], command)
sys.exit(subprocess.call(command))
