"""Lists all that a database holds, ours and its users', with the SQL that makes each again."""

from typing import Any, NamedTuple

import psycopg


class Item(NamedTuple):
    kind: str
    name: str
    """Qualified and quoted, and the same in every version of Postgres."""
    sql: str | None
    """None where it cannot be carried over."""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


# Oids below 16384 are Postgres's own. A part of another object (i) or of an extension (e) comes
# with that, as do defaults and NOT NULL with their table.
_ITEMS = r"""
WITH objects AS (
    SELECT classid::regclass::text AS catalog, objid, classid, o.* FROM (
        SELECT classid, objid FROM pg_depend
        UNION SELECT tableoid, oid FROM pg_namespace
        UNION SELECT tableoid, oid FROM pg_largeobject_metadata
        EXCEPT SELECT classid, objid FROM pg_depend WHERE deptype IN ('i', 'e') AND objsubid = 0
        EXCEPT SELECT tableoid, oid FROM pg_attrdef
        EXCEPT SELECT tableoid, oid FROM pg_default_acl
        EXCEPT SELECT tableoid, oid FROM pg_constraint WHERE contype = 'n'
    ) d, pg_identify_object(classid, objid, 0) o
    WHERE objid >= 16384 AND identity !~ '(^| )pg_(toast|temp)'
), sequences AS (
    SELECT seqrelid, format_type(seqtypid, NULL) AS type, format(
        'INCREMENT %s MINVALUE %s MAXVALUE %s START %s %s',
        seqincrement, seqmin, seqmax, seqstart, CASE WHEN seqcycle THEN 'CYCLE' END
    ) AS options FROM pg_sequence
), items AS (
    SELECT objid, type, identity, CASE catalog
        WHEN 'pg_namespace' THEN 'CREATE SCHEMA ' || identity
        WHEN 'pg_trigger' THEN pg_get_triggerdef(objid)
        WHEN 'pg_proc' THEN (
            SELECT pg_get_functiondef(oid) FROM pg_proc
            WHERE oid = objid AND prokind <> 'a' AND pg_has_role(proowner, 'USAGE'))
        WHEN 'pg_type' THEN 'CREATE TYPE ' || identity || ' AS ENUM (' || (
            SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder)
            FROM pg_enum WHERE enumtypid = objid) || ')'
        WHEN 'pg_constraint' THEN (
            SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s',
                          conrelid::regclass, conname, pg_get_constraintdef(oid))
            FROM pg_constraint WHERE oid = objid AND conrelid <> 0)
        WHEN 'pg_class' THEN (
            SELECT CASE
                WHEN relkind = 'i' THEN pg_get_indexdef(objid)
                WHEN relkind = 'S' THEN (
                    SELECT format('CREATE SEQUENCE %s AS %s %s', identity, s.type, options)
                    FROM sequences s WHERE seqrelid = objid)
                WHEN relkind IN ('v', 'm') THEN format(
                    'CREATE %s %s %s AS %s', type, identity,
                    'WITH (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(objid))
                WHEN relkind = 'r' THEN format('CREATE TABLE %s (%s)', identity, (
                    SELECT string_agg(concat_ws(' ',
                        quote_ident(attname), format_type(atttypid, atttypmod),
                        'COLLATE ' || nullif(nullif(attcollation, 0), 100)::regcollation,
                        CASE WHEN attnotnull THEN 'NOT NULL' END,
                        CASE WHEN attgenerated = '' THEN 'DEFAULT ' || pg_get_expr(adbin, adrelid)
                        ELSE 'GENERATED ALWAYS AS (' || pg_get_expr(adbin, adrelid) || ') STORED'
                        END,
                        (SELECT format('GENERATED %s AS IDENTITY (SEQUENCE NAME %s %s)',
                             CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END,
                             seqrelid::regclass, options)
                         FROM sequences JOIN pg_depend d ON d.objid = seqrelid
                         WHERE (d.classid, refobjid, refobjsubid, deptype)
                             = (c.tableoid, attrelid, attnum, 'i'))
                    ), ', ' ORDER BY attnum)
                    FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
                    WHERE attrelid = objid AND attnum > 0 AND NOT attisdropped))
                END
            FROM pg_class c WHERE c.oid = objid AND pg_has_role(relowner, 'USAGE'))
        END AS sql
    FROM objects
    UNION ALL
    SELECT objid, 'comment on', o.identity, format(
        'COMMENT ON %s %s IS %L', regexp_replace(o.type, '.* (column|constraint)$', '\1'),
        o.identity, description)
    FROM objects JOIN pg_description ON (classoid, objoid) = (classid, objid),
        pg_identify_object(classid, objid, objsubid) o
    WHERE catalog <> 'pg_extension'
)
SELECT type, identity, sql FROM items ORDER BY objid
"""
# What CREATE TABLE above does not say. The settings that only tune a table are just named.
_TABLE_SETTINGS = """
WITH tables AS (
    SELECT c.*, identity AS name FROM pg_class c, pg_identify_object(tableoid, oid, 0)
    WHERE relkind = 'r' AND identity = ANY(%s)
)
SELECT 'setting of', name || ': ' || clause, format('ALTER TABLE %%s %%s', name, clause)
FROM tables t, LATERAL (
    SELECT 'INHERIT ' || (pg_identify_object('pg_class'::regclass, inhparent, 0)).identity
    FROM pg_inherits WHERE inhrelid = t.oid AND NOT relispartition
    UNION ALL SELECT 'SET (' || unnest(reloptions) || ')'
    UNION ALL SELECT 'SET (toast.' || unnest(reloptions) || ')' FROM pg_class
              WHERE oid = t.reltoastrelid
    UNION ALL SELECT 'SET UNLOGGED' WHERE relpersistence = 'u'
    UNION ALL SELECT 'ENABLE ROW LEVEL SECURITY' WHERE relrowsecurity
    UNION ALL SELECT 'FORCE ROW LEVEL SECURITY' WHERE relforcerowsecurity
    UNION ALL SELECT CASE tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA'
                                    WHEN 'A' THEN 'ENABLE ALWAYS' END
                     || ' TRIGGER ' || quote_ident(tgname)
              FROM pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal
) settings (clause) WHERE clause IS NOT NULL
UNION ALL
SELECT 'sequence of', format('%%s.%%I', name, attname),
       format('ALTER SEQUENCE %%s OWNED BY %%s.%%I', s.oid::regclass, name, attname)
FROM tables t JOIN pg_attribute ON attrelid = t.oid
JOIN pg_depend ON (refclassid, refobjid, refobjsubid, deptype)
    = ('pg_class'::regclass, t.oid, attnum, 'a')
JOIN pg_class s ON (s.tableoid, s.oid, s.relkind) = (classid, objid, 'S')
UNION ALL
SELECT kind, name, NULL FROM tables t, LATERAL (
    SELECT 'replica identity of' WHERE relreplident <> 'd'
    UNION SELECT 'tablespace of' WHERE reltablespace <> 0
    UNION SELECT 'access method of' FROM pg_am WHERE oid = relam AND amname <> 'heap'
    UNION SELECT 'clustering of' FROM pg_index WHERE indrelid = t.oid AND indisclustered
    UNION SELECT 'columns'' storage or statistics in'
          FROM pg_attribute JOIN pg_type y ON y.oid = atttypid
          WHERE attrelid = t.oid AND attnum > 0 AND (attstorage <> typstorage OR attgenerated = 'v'
              OR attcompression <> '' OR attstattarget >= 0 OR attoptions::text ~ 'n_distinct')
) settings (kind)
"""


def items(driver: psycopg.Connection[Any]) -> list[Item]:
    """Oldest first, and then the tables' settings. Their SQL leaves out the `search_path`."""
    found = [Item(*row) for row in driver.execute(_ITEMS)]
    return found + [Item(*row) for row in driver.execute(_TABLE_SETTINGS, [tables_in(found)])]


def tables_in(found: list[Item]) -> list[str]:
    """Those that a backup holds, which are those of which this role has the owner's rights."""
    return [item.name for item in found if item.kind == "table" and item.sql]


def make(driver: psycopg.Connection[Any], wanted: list[Item]) -> dict[Item, str]:
    """Make them, in whatever order they need. Returns the reason for each that cannot be made."""
    refused = {}
    for item in wanted:
        if item.sql is None:
            refused[item] = "it is not in the backup"
            continue
        try:
            with driver.transaction():
                driver.execute(item.sql)
        except psycopg.errors.DuplicateFunction:
            pass  # One of ours, which a pg_dump names in another way.
        except psycopg.OperationalError:
            raise
        except psycopg.DatabaseError as error:
            refused[item] = str(error.diag.message_primary)
    return make(driver, list(refused)) if len(refused) < len(wanted) else refused
