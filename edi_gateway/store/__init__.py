"""The database: connections, locks, exact column types and migrations. Each subpackage owns its tables."""
