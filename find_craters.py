"""Find the craters in any DEM with the shipped model: python find_craters.py DEM --out DIR"""

from utils.survey.find import find_craters, main

__all__ = ["find_craters"]

if __name__ == "__main__":
    import model_train  # noqa: F401  (it may register layers of your own)

    main()
