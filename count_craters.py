"""Count craters in geological units: python count_craters.py CATALOGUE --area FILE --out DIR"""

from utils.counting.command import count_craters, main

__all__ = ["count_craters"]

if __name__ == "__main__":
    main()
