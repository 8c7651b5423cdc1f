"""Score and compare catalogues: python score_catalogue.py A [B ...] [--reference R] [--out DIR]"""

from utils.counting.score import compare_catalogues, main

__all__ = ["compare_catalogues"]

if __name__ == "__main__":
    main()
