import argparse
import sys

from tools.monitoring.files import ROOT, stale_files

parser = argparse.ArgumentParser(prog="python -m tools.monitoring", description="Write the dashboard and alert files.")
parser.add_argument("--check", action="store_true", help="write nothing, and exit 1 if a file is out of date")
check = parser.parse_args().check

stale = stale_files(ROOT)
for path, text in stale.items():
    if not check:
        path.write_text(text, encoding="utf-8")
    print("Out of date:" if check else "Wrote", path.relative_to(ROOT))
sys.exit(check and bool(stale))
