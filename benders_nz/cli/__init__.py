"""Arguments in, exit code out. Each command has a module of its name.

Every start imports all of them, so they import what is heavy only when they run. Only the first rank is heard.
"""

from benders_nz.cli.app import main as main
