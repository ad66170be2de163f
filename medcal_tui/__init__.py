"""medcal. Its public interface is the command line and the file formats; every module here is internal."""

__version__ = "0.2.0"
