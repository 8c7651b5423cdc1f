"""Score any catalogue against any other: python score_catalogue.py FILE --reference OTHER"""

from utils.evaluation._compare import main

__all__: list[str] = []

if __name__ == "__main__":
    main()
