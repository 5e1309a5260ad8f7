-- Sets up Compose's Postgres. psql runs it at the first start, and it may be run again.
--
-- The image makes `hupx` the server's first superuser, which Postgres never lets give that up. So a
-- plain role takes over its objects, its password and its name. The superuser is then `postgres`,
-- which has no password, and so can log in only from inside the container.
\set ON_ERROR_STOP on
SELECT NOT rolsuper AS is_done FROM pg_roles WHERE rolname = 'hupx' \gset
\if :is_done
    \echo The role hupx is no superuser.
    \quit
\endif

-- Dagster keeps its runs and events in a database of its own.
SELECT 'CREATE DATABASE dagster'
WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'dagster') \gexec
SELECT 'CREATE ROLE hupx_successor CREATEDB CREATEROLE'
WHERE to_regrole('hupx_successor') IS NULL \gexec

-- REASSIGN OWNED refuses the first superuser. Whatever is a part of another object follows that.
SELECT $query$
    SELECT format('ALTER %s %s OWNER TO hupx_successor', named.type, named.identity)
    FROM (
        SELECT tableoid, oid, nspowner FROM pg_namespace
        UNION ALL SELECT tableoid, oid, relowner FROM pg_class
            WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
        UNION ALL SELECT tableoid, oid, proowner FROM pg_proc
        UNION ALL SELECT tableoid, oid, typowner FROM pg_type
    ) object (catalogue, id, owner), pg_identify_object(catalogue, id, 0) named
    WHERE owner = 'hupx'::regrole
      AND coalesce(named.schema, named.identity) !~ '^(pg_|information_schema$)'
      AND NOT EXISTS (
          SELECT FROM pg_depend
          WHERE (classid, objid, objsubid) = (catalogue, id, 0)
            AND (deptype IN ('i', 'e') OR deptype = 'a' AND named.type = 'sequence')
      )
    UNION ALL
    SELECT format('ALTER DATABASE %I OWNER TO hupx_successor', current_database())
    UNION ALL  -- What `hupx db grant` has promised of later views and functions.
    SELECT format(
        'ALTER DEFAULT PRIVILEGES FOR ROLE hupx_successor IN SCHEMA %s GRANT %s ON %s TO %s',
        defaclnamespace::regnamespace, privilege_type, kind, grantee::regrole
    )
    FROM pg_default_acl
    JOIN (VALUES ('r', 'TABLES'), ('f', 'FUNCTIONS')) kinds (code, kind)
        ON code = defaclobjtype::text,
    aclexplode(defaclacl)
    WHERE defaclrole = 'hupx'::regrole AND defaclnamespace <> 0 AND grantee <> 0
$query$ AS hand_over \gset
\connect dagster
:hand_over \gexec
\connect hupx
:hand_over \gexec

BEGIN;
DO $$ BEGIN
    EXECUTE format('ALTER ROLE hupx_successor LOGIN PASSWORD %L', rolpassword)
    FROM pg_authid WHERE rolname = 'hupx';
END $$;
ALTER ROLE hupx PASSWORD NULL;
-- No session may rename its own user.
CREATE ROLE hupx_renamer SUPERUSER;
SET SESSION AUTHORIZATION hupx_renamer;
ALTER ROLE hupx RENAME TO postgres;
ALTER ROLE hupx_successor RENAME TO hupx;
SET SESSION AUTHORIZATION postgres;
DROP ROLE hupx_renamer;
COMMIT;

-- Whoever is still connected would stay the superuser.
SELECT count(pg_terminate_backend(pid)) AS ended_sessions FROM pg_stat_activity
WHERE usename = 'postgres' AND backend_type = 'client backend' AND pid <> pg_backend_pid();
