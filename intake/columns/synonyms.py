"""The headers that are known by name.

Each meaning lists its synonyms in ranks parted by ">". The best rank found is taken, and two
columns of that rank are ambiguous. Case, spaces, punctuation, a closing "number", "no" or "id",
and a unit in brackets are ignored.
"""

from .headers import Vocabulary

_UNIT = (
    "unit > serial, sn, vin, chassis, unit serial, machine serial, product serial, imei, "
    "seriennummer, serialnummer, nomor seri, no seri, numero de serie, fahrgestellnummer "
    "> asset, equipment, machine, vehicle, device, bus, system, truck, "
    "asset tag > engine, batch, lot"
)
_DATE = (
    "date > repair date, failure date, fail date, date of repair, date of failure, date repaired, "
    "date failed, repaired, repaired on, repaired at, failed on, failed at, repair month, "
    "failure month, replacement date, event date, reparaturdatum, ausfalldatum, schadensdatum, "
    "tanggal perbaikan, tanggal kerusakan, fecha de reparacion, date de reparation "
    "> service date, claim date, "
    "work date, work order date, incident date, return date, job date, ro date, ro open date, "
    "repair order date, rma date, malfunction start, storungsbeginn, tanggal klaim, datum, "
    "tanggal, fecha > timestamp, datetime, month"
)
_SOLD = (
    "sold > in service date, date in service, in service, warranty start, warranty start date, "
    "sale date, sales date, sold date, date sold, sold on, sold at, date of sale, sale month, "
    "sales month, month sold, purchase date, purchase month, date of purchase, purchased, "
    "retail date, retail sale date, verkaufsdatum, garantiebeginn, tanggal penjualan, "
    "tanggal jual, tanggal pembelian, fecha de venta, date de vente > registration date, "
    "delivery date, install date, installation date, "
    "installed, commissioned, commissioning date, activation date, activated on, activated at, "
    "inbetriebnahme > ship date, shipped on, shipment date, ship month, shipment month"
)
_USAGE = (
    "usage > odometer, odo, mileage, meter, meter reading, odometer reading, copies, copy count, "
    "hour meter, kilometerstand > km, miles, kilometers, kilometres, operating hours, "
    "engine hours, cycles, counter, reading"
)
_PRODUCT = (
    "product > model, product name, model name, vehicle model > product line, sku, modell, "
    "produkt, produk, producto, modelo, produit, modele"
)
_QUANTITY = (
    "quantity > qty, units sold, quantity sold, units shipped, quantity shipped, ship quantity, "
    "shipped, shipments, sales, batch size > units, count, volume"
)
_QUARTER = "quarter, qtr, quartal, sales quarter, fiscal quarter, year quarter"
_BARE_AGE = "days, hours, weeks, months, years, time"

REPAIRS: Vocabulary = {
    "unit": _UNIT,
    "date": _DATE,
    "age": "age > age days, age in days, age at failure, age at repair, failure age, age hours, "
    "age months, age years, days in service, dis, months in service, time in service",
    "component": "component > part, part name, failed part, component name, causal part, "
    "failed component, bauteil, baugruppe, komponen, componente, composant "
    "> part number, part no, part description, assembly",
    "cost": "cost > total cost, cost total, total amount, total claim amount, total paid, "
    "gesamtkosten, total biaya > repair cost, claim cost, claim amount, "
    "amount, amount paid, paid amount, warranty cost, costs, kosten, biaya, "
    "costo, coste, cout > total, line total",
    "usage": _USAGE,
    "claim": "claim > warranty claim, claim ref, claim reference, no klaim, nomor klaim > rma",
    "reported": "reported > report date, reported date, date reported, reported on, reported at "
    "> received date, date received, submitted, submitted date, submission date",
    "count": "count > repair count, claim count, number of repairs, number of claims",
    "sold": _SOLD,
    "product": _PRODUCT,
    "currency": "currency > currency code, ccy, curr, wahrung",
    "valued": "valued > valuation date, valuation month, valuation, valued at, valued on, "
    "evaluation date, snapshot date, snapshot month, snapshot, bewertungsdatum "
    "> as of date, as of, as at date, as at, stichtag",
    "sign": "",  # a debit or credit flag, which is told by its values
    "credit": "",  # an amount to take off the cost
    "status": "event, failed, failure, censored, censoring, censoring indicator, censor > status, "
    "event type, record type, state",
}
LOG: Vocabulary = {**REPAIRS, "status": ""}
# Beside a date, "hours" is more often the labour or the meter than the age.
AGE_WITHOUT_DATE = _BARE_AGE

UNITS: Vocabulary = {
    "unit": _UNIT,
    "sold": f"{_SOLD} > start date, date, month, period > {_QUARTER}",
    "age": "age > age days, age in days, age hours, age months, age years, current age, "
    "days in service, dis, months in service, time in service",
    "product": _PRODUCT,
    "quantity": _QUANTITY,
    "usage": _USAGE + " > last odometer, latest odometer, current odometer, last reading",
    "usage_date": "usage date > reading date, meter date, odometer date, mileage date, "
    "last reading date, last reading month",
    "observed_from": "observed from > observed since, records from, observation start",
    "observed_from_age": "observed from age > entry age, entry",
    "observed_until": "observed until > observed to, records until, observation end",
    "ended": "ended > retired, retired on, retired date, retirement date, scrapped, scrap date, "
    "disposal date, out of service, out of service date, decommissioned",
    "ended_age": "ended age > retirement age",
    "made": "made > production date, build date, built, manufactured, manufacture date, "
    "manufacturing date, date of manufacture, mfg date, production month, build month",
    "price": "price > sale price, sales price, selling price, unit price, purchase price",
    "currency": REPAIRS["currency"],
    "cover_end": "cover end > warranty end, warranty end date, warranty expiry, "
    "warranty expiry date, warranty expiration, warranty expiration date, warranty expires, "
    "warranty until, warranty valid until, warranty to, warranty through, warranty end dt, "
    "warranty exp, warranty exp date, end of warranty, end of cover, cover end date, "
    "coverage end, coverage end date, covered until, garantieende, garantie bis, akhir garansi, "
    "fin de garantie, fin de garantia > expiry date, expiration date, expiry, expires",
}

# Shapes that hold repairs and units at once. A bare "date" there is the event's, not the sale's.
UNIT_ROWS: Vocabulary = {
    **{meaning: synonyms for meaning, synonyms in REPAIRS.items() if meaning != "count"},
    **{meaning: synonyms for meaning, synonyms in UNITS.items() if meaning not in REPAIRS},
}
HISTORIES: Vocabulary = {
    **REPAIRS,
    **{meaning: UNITS[meaning] for meaning in ("made", "price", "ended", "cover_end")},
    "quantity": "",
}

READINGS: Vocabulary = {
    "unit": _UNIT,
    "date": "date > reading date, meter date, usage date, read on, reading month > month, "
    "timestamp, datetime",
    "age": UNITS["age"],
    "usage": _USAGE + " > hours",
}

RATES: Vocabulary = {
    "currency": f"{REPAIRS['currency']}, from currency, source currency, foreign currency, "
    "moneda, devise, mata uang > code, iso code, from",
    "month": "month > period, year month, rate month, monat, bulan > date, rate date, "
    "effective date, valid from, datum, tanggal",
    "rate": "rate > exchange rate, fx rate, conversion rate, average rate, avg rate, "
    "monthly rate, wechselkurs, kurs > closing rate, spot rate, fx",
}

PLAN: Vocabulary = {
    "month": "month > period, plan month, sale month, sales month, monat, bulan > date, sale date",
    "quantity": f"{_QUANTITY} > planned units, planned quantity, planned sales, plan, forecast",
    "product": _PRODUCT,
    "price": UNITS["price"],
    "currency": REPAIRS["currency"],
}

NEVADA: Vocabulary = {
    "sold": f"{_SOLD} > month, date, period, cohort, shipment, ship, production month > {_QUARTER}",
    "quantity": _QUANTITY,
    "product": _PRODUCT,
    "component": REPAIRS["component"],
}
