from alembic import context

from edi_gateway.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata(),
    render_as_batch=True,  # SQLite alters a table by copying it
    transactional_ddl=True,
    on_version_apply=context.config.attributes.get("after_each", ()),
)
with context.begin_transaction():
    context.run_migrations()
