-- The ledger is the set of temporary tables in which one run judges its rows and derives its gaps.
-- Its scripts run in this order: begin, unit_rows, fleet, repair_rows, statuses,
-- placed_lines, convert, lines, join_lines, claims, meter, cover, problems, costs, gaps. Copying
-- long tables is what costs time, so
-- statuses are stored only for the rows that are not accepted. A row's `id` is its rowid in the
-- store, and decides nothing.
--
-- A past run must give its own rows again, so a rule that came with a later reader tests $reader.

SET VARIABLE as_of = $as_of::DATE;
SET VARIABLE reader = $reader::INTEGER;
SET VARIABLE cost_kinds = $cost_kinds::TEXT;
SET VARIABLE day = $day::DOUBLE;                -- one day in the age unit
SET VARIABLE month = $month::DOUBLE;            -- one month in the age unit
SET VARIABLE sale_share = $sale_share::DOUBLE;  -- how far into its month a monthly sale falls
SET VARIABLE covariates = $covariates::TEXT[];  -- in lower case, without spaces

CREATE OR REPLACE TEMP TABLE inputs (
    position INTEGER, role TEXT, file TEXT, load_id INTEGER,
    cost_header TEXT, cost_kind TEXT  -- the kind is "labour" for labour.csv, say
);
CREATE OR REPLACE TEMP TABLE names (kind TEXT, spelt TEXT, name TEXT, rows BIGINT);
CREATE OR REPLACE TEMP TABLE breaches ("table" TEXT, id BIGINT, "column" TEXT, reason TEXT);
CREATE OR REPLACE TEMP TABLE segments (
    segment INTEGER, product TEXT, component TEXT, length DOUBLE, is_plain BOOLEAN,
    has_rate BOOLEAN, kin INTEGER
);
-- `months` and `length` give the greatest age that can be covered, and `usage` the greatest usage.
-- The `first_` limits are the lower ones of a stepped region. No limit is an infinite one.
CREATE OR REPLACE TEMP TABLE terms (
    product TEXT, component TEXT, period INTEGER, since DATE, until DATE,
    months INTEGER, length DOUBLE, usage DOUBLE, region TEXT,
    first_months INTEGER, first_length DOUBLE, first_usage DOUBLE,
    policy TEXT, price DOUBLE, free_length DOUBLE, free_usage DOUBLE
);
-- Longer cover for the units sold by `date`, from that day on. The limit is the whole new one.
CREATE OR REPLACE TEMP TABLE extensions (
    product TEXT, component TEXT, date DATE, months INTEGER, length DOUBLE
);
-- The rows in a foreign currency. `closing_rate` is that of the as-of date's month.
CREATE OR REPLACE TEMP TABLE converted (
    id BIGINT, load_id INTEGER, line BIGINT, currency TEXT, month DATE, written DECIMAL(18, 4),
    rate DECIMAL(18, 8), closing_rate DECIMAL(18, 8)
);
CREATE OR REPLACE TEMP TABLE found (
    load_id INTEGER, line BIGINT, "column" TEXT, value TEXT, reason TEXT
);

CREATE OR REPLACE TEMP MACRO month_share(d) AS day(d) / day(last_day(d));

-- Where either date is only a month, age is counted in equal months, so that every cohort meets
-- the same boundaries. A repair dated only by month falls in its middle.
CREATE OR REPLACE TEMP MACRO age_on(d, d_monthly, sold, sold_monthly) AS
CASE WHEN d_monthly OR sold_monthly THEN
    getvariable('month') * (
        datediff('month', sold, d)
        + CASE WHEN d_monthly THEN 0.5 ELSE month_share(d) END
        - CASE WHEN sold_monthly THEN getvariable('sale_share') ELSE month_share(sold) END
    )
ELSE getvariable('day') * (d - sold) END;

-- Cover in months follows the calendar: 24 months are 730 or 731 days.
CREATE OR REPLACE TEMP MACRO cover_of(months, length, sold, sold_monthly) AS
CASE WHEN months IS NOT NULL AND sold IS NOT NULL AND NOT sold_monthly
     THEN getvariable('day') * ((sold + to_months(months))::DATE - sold)
     ELSE length END;

-- A unit's own last day of cover wins over the term.
CREATE OR REPLACE TEMP MACRO own_cover(cover_end, months, length, sold, sold_monthly) AS
CASE WHEN cover_end IS NULL THEN cover_of(months, length, sold, sold_monthly)
     ELSE greatest(0, age_on(cover_end, false, sold, sold_monthly)) END;

-- A unit's age as an extension begins. One without a sale date has only its present age.
CREATE OR REPLACE TEMP MACRO age_when_granted(granted, sold, sold_monthly, age) AS
coalesce(age_on(granted - 1, false, sold, sold_monthly), age);

CREATE OR REPLACE TEMP MACRO is_sold_by(granted, sold, sold_monthly) AS
coalesce(age_on(granted, false, sold, sold_monthly) >= 0, true);

CREATE OR REPLACE TEMP MACRO in_period(sold, since, until) AS
coalesce(sold, DATE '0001-01-01') >= since AND coalesce(sold, DATE '0001-01-01') < until;

-- greatest() would turn a missing age into zero.
CREATE OR REPLACE TEMP MACRO not_below_zero(x) AS CASE WHEN x < 0 THEN 0 ELSE x END;

-- Ages that went through a change of unit can differ in their last bits.
CREATE OR REPLACE TEMP MACRO is_past(age, bound) AS age > bound * (1 + 1e-12);

-- Such as "labour": what a line's component, its other cells or else its file say it pays for.
CREATE OR REPLACE TEMP MACRO kind_of_cost(component, extra, of_file) AS coalesce(
    nullif(regexp_extract(lower(component), '^(' || getvariable('cost_kinds') || ')$', 1), ''),
    nullif(regexp_extract(lower(extra), ':"(' || getvariable('cost_kinds') || ')[^"]{0,12}"', 1), ''),
    of_file
);

CREATE OR REPLACE TEMP MACRO dated_cell() AS
':"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{4}-\d\d|\d\d?/\d{4}|20\d{6})([ Tt][^"]*)?"';

CREATE OR REPLACE TEMP MACRO without_dates(extra) AS
regexp_replace(coalesce(extra, ''), dated_cell(), ':""', 'g');

CREATE OR REPLACE TEMP MACRO batch_name(product, sold) AS product || ' ' || strftime(sold, '%Y-%m');
