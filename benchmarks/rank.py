"""`rank.py FOLDER ARGUMENTS...` is benders-nz, but each rank leaves its peak memory, in MiB, in the folder."""

import resource
import sys
from pathlib import Path

from benders_nz.cli import main
from benders_nz.parallel.ranks import world

code = main(sys.argv[2:])
Path(sys.argv[1], f"peak_{world().rank}").write_text(str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024))
sys.exit(code)
