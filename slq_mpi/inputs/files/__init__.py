"""From a path to bytes and lines, whatever compression, archive or encoding lies between."""
