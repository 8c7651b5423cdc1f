"""rimfinder: impact craters from planetary elevation maps."""
