"""The length-structured model of NEFSC (2007), CASA."""
