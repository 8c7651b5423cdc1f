"""Fetch DEMs and the human catalogues: python download_data.py moon-small moon-catalogues"""

from utils.data.download import main

if __name__ == "__main__":
    main()
