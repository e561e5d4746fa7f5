"""Reads a PEtab problem. Importing these modules needs the extra `hjso[petab]`."""
