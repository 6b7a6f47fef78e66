"""A record of the OpenEI Utility Rate Database, as the keys of a tariff."""
