CREATE OR REPLACE VIEW hupx_store.price_disputes AS
SELECT a.delivery_day, a.auction,
       a.service || ' gives another price than the one in use for ' || count(*)
           || ' of its periods, first ' || (array_agg(
               p.period_label || ': ' || a.price_cents * 0.01 || ' against '
                   || o.price_cents * 0.01 || ' from ' || o.source
               ORDER BY a.delivery_start
           ))[1] AS detail
FROM hupx_store.price_answers a
JOIN hupx_store.official_prices o USING (delivery_day, auction, delivery_start)
CROSS JOIN hupx_store.period(a.delivery_day, a.delivery_start, a.minutes) p
WHERE a.price_cents <> o.price_cents
  -- An hour that is the mean of the quarter-hours in use does not contradict them.
  AND (a.minutes <= o.minutes OR NOT (
      SELECT count(*) = 4 AND abs(avg(q.price_cents) - a.price_cents) <= 1
      FROM hupx_store.official_prices q
      WHERE (q.delivery_day, q.auction) = (a.delivery_day, a.auction)
        AND hupx_store.hour_of(q.delivery_start) = hupx_store.hour_of(a.delivery_start)
  ))
GROUP BY a.delivery_day, a.auction, a.service;

COMMENT ON VIEW hupx_store.price_disputes IS
    'The days on which a service''s last answer differs from the official prices in use.';
