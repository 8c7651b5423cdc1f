"""Have people judge new craters, and turn their verdicts into a false-positive rate (paper, 3.1).

python review_craters.py sample CATALOGUE --out review.html
python review_craters.py tally VERDICTS.csv ... [--catalogue CATALOGUE --out CLEANED.csv]
"""

from utils.review._commands import main

__all__: list[str] = []

if __name__ == "__main__":
    main(__doc__)
