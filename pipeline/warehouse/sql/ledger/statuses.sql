CREATE OR REPLACE FUNCTION hupx_store.statuses(
    now timestamptz, first_day date, last_day date, with_reports boolean, served text[]
)
RETURNS TABLE (
    auction text, delivery_day date, report text, status text, detail text,
    is_expected boolean, is_listed boolean, overdue_at timestamptz, sha256 text
)
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH reports AS (
        SELECT c.*, k.report, r.completeness, r.summary, r.sighting_id,
               -- The three IDAs share one workbook, which says nothing of those still to come.
               CASE WHEN latest.outcome = 'invalid'
                         AND (k.market = c.auction OR now >= c.results_due_at)
                    THEN latest.file_name || ': ' || coalesce(latest.detail, '') END AS refusal,
               CASE WHEN latest.outcome = 'archived' THEN latest.file_name || ': '
                        || coalesce(latest.detail, 'it is archived, but not loaded yet')
                    WHEN a.result IN ('unchanged', 'outdated')
                        THEN latest.file_name || ' holds nothing for it yet'
                    ELSE a.detail END AS progress,
               c.is_scheduled OR r.auction IS NOT NULL OR (latest.market = c.auction) IS TRUE
                   AS is_held,
               e.is_subscribed, e.is_subscribed AS is_shown,
               CASE WHEN NOT e.is_subscribed THEN 'not_subscribed' END AS excuse
        FROM hupx_store.auction_days(first_day, last_day) c
        JOIN hupx_store.reports k ON k.auction = c.auction
        LEFT JOIN hupx_store.revisions r
            ON (r.delivery_day, r.auction, r.report) = (c.delivery_day, c.auction, k.report)
        LEFT JOIN hupx_store.latest_sightings latest
            ON (latest.delivery_day, latest.report, latest.market)
             = (c.delivery_day, k.report, k.market)
        LEFT JOIN hupx_store.attempts a
            ON (a.delivery_day, a.report, a.market) = (c.delivery_day, k.report, k.market)
        CROSS JOIN LATERAL (
            SELECT k.family IN (
                    -- Until the automation has run, a command's own HUPX_REPORTS decides.
                    SELECT unnest(CASE
                        WHEN i.automated_from IS NULL AND current_setting('hupx.reports', true) <> ''
                        THEN string_to_array(current_setting('hupx.reports', true), ',')
                        ELSE i.expected_reports
                    END)
                    FROM hupx_store.installation i
                )
                -- Somebody with prices or series, who never looked for a report, expects none.
                AND (EXISTS (SELECT FROM hupx_store.attempts WHERE report <> 'prices')
                     OR EXISTS (SELECT FROM hupx_store.sightings WHERE delivery_day IS NOT NULL)
                     OR NOT (EXISTS (SELECT FROM hupx_store.attempts)
                             OR EXISTS (SELECT FROM hupx_store.sightings)))
        ) e (is_subscribed)
        WHERE with_reports
    ), prices AS (
        SELECT c.*, 'prices' AS report,
               CASE WHEN p.minutes = 60 * h.hours THEN 'loaded'
                    WHEN p.minutes > 0 THEN 'partial' END AS completeness,
               t.summary, p.sighting_id,
               CASE f.check_name WHEN 'valid_prices' THEN f.detail END AS refusal,
               t.summary || coalesce('; the last ones were ' || f.detail, '') AS progress,
               c.is_scheduled OR t.is_stored AS is_held,
               t.is_served AS is_subscribed,
               t.is_stored OR t.is_gap OR (t.is_served AND c.delivery_day >= least(
                   span.first_priced, (SELECT i.automated_from FROM hupx_store.installation i)
               )) IS TRUE AS is_shown,
               CASE WHEN NOT (t.is_served OR t.is_stored OR t.is_gap) THEN 'no_price_service' END
                   AS excuse
        FROM hupx_store.auction_days(first_day, last_day) c
        LEFT JOIN hupx_store.priced_days p USING (delivery_day, auction)
        LEFT JOIN hupx_store.findings f
            ON (f.delivery_day, f.auction, f.report) = (c.delivery_day, c.auction, 'prices')
        LEFT JOIN (
            SELECT d.auction, min(d.delivery_day), max(d.delivery_day)
            FROM hupx_store.priced_days d GROUP BY d.auction
        ) span (auction, first_priced, last_priced) ON span.auction = c.auction
        CROSS JOIN LATERAL (
            SELECT CASE c.auction WHEN 'IDA3' THEN 12 ELSE extract(epoch FROM
                hupx_store.midnight(c.delivery_day + 1) - hupx_store.midnight(c.delivery_day)
            )::integer / 3600 END
        ) h (hours)
        CROSS JOIN LATERAL (
            SELECT trim_scale(coalesce(p.minutes, 0) / 60.0) || ' of ' || h.hours
                       || ' hours have an official price',
                   c.auction = ANY (served),
                   p.minutes IS NOT NULL OR (f.check_name = 'valid_prices') IS TRUE,
                   (c.delivery_day BETWEEN span.first_priced AND span.last_priced) IS TRUE
        ) t (summary, is_served, is_stored, is_gap)
        WHERE served IS NOT NULL
    )
    SELECT x.auction, x.delivery_day, x.report, s.status,
           CASE WHEN s.status IN ('loaded', 'partial', 'empty') THEN x.summary
                WHEN s.status = 'invalid' THEN x.refusal
                WHEN s.status IN ('waiting', 'missing') THEN x.progress END,
           x.is_held AND x.is_subscribed, x.is_held AND x.is_shown, x.overdue_at, stored.sha256
    FROM (SELECT * FROM reports UNION ALL SELECT * FROM prices) x
    LEFT JOIN hupx_store.sightings stored ON stored.id = x.sighting_id
    CROSS JOIN LATERAL (
        SELECT CASE
            WHEN x.completeness = 'loaded' THEN 'loaded'
            WHEN x.is_cancelled THEN 'cancelled'
            WHEN x.completeness = 'partial' THEN 'partial'
            WHEN NOT x.is_held THEN 'not_held'
            WHEN x.excuse IS NOT NULL THEN x.excuse
            WHEN x.refusal IS NOT NULL THEN 'invalid'
            WHEN stored.confirmed_at >= x.results_due_at THEN 'empty'
            WHEN now < x.results_due_at THEN 'not_due'
            WHEN now < x.overdue_at THEN 'waiting'
            ELSE 'missing'
        END
    ) s (status);
END;

COMMENT ON FUNCTION hupx_store.statuses IS
    'The status of every report of these days, expected or not, with the clock at `now`. Given the '
    'auctions that have a price service, even none, also that of their official prices.';
