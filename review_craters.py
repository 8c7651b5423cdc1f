"""Have people judge new craters, for a false-positive rate: python review_craters.py --help"""

from utils.paper.review import main

if __name__ == "__main__":
    main()
