"""Fetch DEMs and the human catalogues: python download_data.py moon-small moon-catalogues"""

from utils.downloads._products import download
from utils.settings._command_line import run_script
from utils.settings._tools import Download

__all__: list[str] = []

if __name__ == "__main__":
    run_script(download, Download, {}, {}, positional="names")
