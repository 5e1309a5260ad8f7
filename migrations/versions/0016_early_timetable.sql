CREATE OR REPLACE FUNCTION hupx_store.calendar(first_day date, last_day date)
RETURNS TABLE (
    auction text, delivery_day date, is_scheduled boolean,
    gate_closure_at timestamptz, results_due_at timestamptz
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT t.auction, d.day, d.day >= t.since,
           (d.day - t.days_ahead + t.gate_closure) AT TIME ZONE 'Europe/Budapest',
           (d.day - t.days_ahead + t.results_due) AT TIME ZONE 'Europe/Budapest'
    FROM (SELECT first_day + n FROM generate_series(0, last_day - first_day) n) d (day)
    CROSS JOIN (VALUES
        ('DAM', date '-infinity', 1, time '11:00', time '11:40', daterange(NULL, '2021-06-18')),
        ('DAM', '-infinity', 1, '12:00', '13:07', '[2021-06-18,)'),
        ('IDA1', '2024-06-14', 1, '15:00', '15:20', '(,)'),
        ('IDA2', '2024-06-14', 1, '22:00', '22:20', '(,)'),
        ('IDA3', '2024-06-14', 0, '10:00', '10:20', '(,)')
    ) t (auction, since, days_ahead, gate_closure, results_due, in_force)
    WHERE d.day <@ t.in_force;
END;

COMMENT ON FUNCTION hupx_store.calendar IS
    'Every auction of these days. A test holds it to the timetable in pipeline.market.auctions.';

-- A backfilled price counts as known when it was due, so it moves with the timetable.
UPDATE hupx_store.price_values
SET known_at = (delivery_day - 1 + time '11:40') AT TIME ZONE 'Europe/Budapest'
WHERE auction = 'DAM' AND delivery_day < '2021-06-18' AND known_at < fetched_at
  AND known_at = (delivery_day - 1 + time '13:07') AT TIME ZONE 'Europe/Budapest';
