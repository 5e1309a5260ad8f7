ALTER TABLE hupx_store.outbox
    ADD COLUMN expires_at timestamptz,
    ADD COLUMN failures integer NOT NULL DEFAULT 0,
    ADD COLUMN tried_at timestamptz,
    ADD COLUMN answer text,
    ADD COLUMN is_set_aside boolean NOT NULL DEFAULT false;

CREATE TABLE hupx_store.briefings (
    delivery_day date NOT NULL,
    auction text NOT NULL,
    first_seen_at timestamptz NOT NULL,
    briefed_at timestamptz,
    briefed_starts timestamptz[],
    briefed_cents integer[],
    followed_up_at timestamptz,
    watched_at timestamptz,
    watched_version text,
    watch_failures integer NOT NULL DEFAULT 0,
    sent_watches text[] NOT NULL DEFAULT '{}',
    PRIMARY KEY (delivery_day, auction)
);
COMMENT ON TABLE hupx_store.briefings IS
    'When the automation first saw an auction''s results, and what it has said of them.';
