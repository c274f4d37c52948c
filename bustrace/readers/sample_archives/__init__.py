"""Logic analysers' own files, which are ZIP archives of samples."""
