CREATE OR REPLACE VIEW hupx.fundamentals AS
SELECT d.delivery_day, p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       q.load_forecast_mw, q.solar_forecast_mw, q.wind_forecast_mw,
       round((q.load_forecast_mw - q.solar_forecast_mw - q.wind_forecast_mw) * 1e6) / 1e6
           AS residual_load_forecast_mw,
       q.load_mw, q.solar_mw, q.wind_mw, q.net_position_mw
FROM (
    SELECT delivery_day,
           max(amounts) FILTER (WHERE name = 'load_forecast') AS load_forecast,
           max(amounts) FILTER (WHERE name = 'solar_forecast') AS solar_forecast,
           max(amounts) FILTER (WHERE name = 'wind_forecast') AS wind_forecast,
           max(amounts) FILTER (WHERE name = 'load') AS load,
           max(amounts) FILTER (WHERE name = 'solar') AS solar,
           max(amounts) FILTER (WHERE name = 'wind') AS wind,
           max(amounts) FILTER (WHERE name = 'net_position') AS net_position
    FROM hupx_store.series_amounts
    WHERE name IN ('load_forecast', 'solar_forecast', 'wind_forecast', 'load', 'solar', 'wind',
                   'net_position')
    GROUP BY delivery_day
) d
CROSS JOIN unnest(
    d.load_forecast, d.solar_forecast, d.wind_forecast, d.load, d.solar, d.wind, d.net_position
) WITH ORDINALITY q (
    load_forecast_mw, solar_forecast_mw, wind_forecast_mw, load_mw, solar_mw, wind_mw,
    net_position_mw, no
)
CROSS JOIN hupx_store.period(
    d.delivery_day, hupx_store.midnight(d.delivery_day) + (q.no - 1) * interval '15 minutes', 15
) p;

COMMENT ON VIEW hupx.fundamentals IS
    'One row for each quarter-hour of a day that has any of these series, with their latest '
    'values. An hourly value holds for its four quarter-hours. For a backtest, use `series_as_of`.';
COMMENT ON COLUMN hupx.fundamentals.load_forecast_mw IS 'The day-ahead forecast of total load.';
COMMENT ON COLUMN hupx.fundamentals.solar_forecast_mw IS
    'The day-ahead forecast of solar generation, which is due only after the DAM''s gate.';
COMMENT ON COLUMN hupx.fundamentals.wind_forecast_mw IS 'Likewise of wind generation.';
COMMENT ON COLUMN hupx.fundamentals.residual_load_forecast_mw IS
    'The forecast of load less those of solar and wind; NULL unless all three are known.';
COMMENT ON COLUMN hupx.fundamentals.load_mw IS 'Actual total load.';
COMMENT ON COLUMN hupx.fundamentals.solar_mw IS 'Actual solar generation.';
COMMENT ON COLUMN hupx.fundamentals.wind_mw IS 'Actual wind generation.';
COMMENT ON COLUMN hupx.fundamentals.net_position_mw IS
    'The zone''s net position in the DAM. Exports are positive. It need not equal the one inside '
    'the curves.';
