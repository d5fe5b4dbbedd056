-- Generated sample data. Every name is a random pairing, and every address is under example.com.
SELECT setseed(0.42);

-- Skips the row-by-row foreign key checks, which would take most of the start-up time.
SET session_replication_role = replica;

CREATE FUNCTION pg_temp.pick(choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))::int];

INSERT INTO customers (name, email, tier, country, newsletter, birthday, preferences, notes, created_at)
SELECT given || ' ' || family,
  translate(lower(given || '.' || family), 'éëíøüñ''', 'eeioun') || n || '@example.com',
  pg_temp.pick('{standard,standard,standard,plus,plus,business}')::customer_tier,
  pg_temp.pick('{US,US,GB,DE,FR,NL,SE,JP,BR,CA,ES,IN}'),
  random() < 0.4,
  CASE WHEN random() < 0.7 THEN date '1960-01-01' + floor(random() * 16000)::int END,
  jsonb_build_object('currency', pg_temp.pick('{USD,EUR,EUR,GBP}'), 'theme', pg_temp.pick('{light,dark,system}')),
  CASE WHEN random() < 0.15 THEN pg_temp.pick('{"Leave parcels at reception","Asked for VAT invoices","Prefers email",""}') END,
  now() - interval '900 days' + n * interval '6 hours' + random() * interval '6 hours'
FROM (
  SELECT n,
    pg_temp.pick('{Amara,Ben,Chloé,Diego,Elin,Farah,Gus,Hana,Ivo,Jonas,Kenji,Lucía,Maya,Noor,Owen,Priya,Rafael,Sofia,Tomas,Uma,Wei,Yara,Zoë}') AS given,
    pg_temp.pick('{Abara,Berg,Castillo,Dubois,Eriksen,Fischer,Gupta,Haddad,Ito,Jansen,Kowalski,Lindqvist,Müller,Nakamura,O''Brien,Peña,Rossi,Silva,Tanaka,Weber}') AS family
  FROM generate_series(1, 2000) n
) people;

INSERT INTO products (sku, name, price, tags, attributes, active, image_digest)
SELECT upper(left(item, 3)) || '-' || (1000 + n), material || ' ' || item,
  floor(9 + random() * 180) + 0.95,
  ARRAY[pg_temp.pick('{kitchen,living room,office,garden}')] || CASE WHEN random() < 0.35 THEN ARRAY[pg_temp.pick('{new,sale,bestseller}')] END,
  jsonb_build_object('material', lower(material), 'weight_g', 100 + floor(random() * 2400)),
  random() < 0.92,
  decode(left(md5(n::text), 16), 'hex')
FROM (
  SELECT row_number() OVER (ORDER BY random()) AS n, material, item
  FROM unnest('{Oak,Walnut,Bamboo,Copper,Brass,Steel,Ceramic,Glass,Marble,Cork}'::text[]) material,
    unnest('{tray,lamp,bowl,vase,shelf,planter,clock,coaster set,bookend,mirror,stool,wall hook,candle holder,desk tidy,side table}'::text[]) item
) catalogue;

INSERT INTO orders (customer_id, status, shipping, placed_at)
SELECT 1 + floor(random() * 2000),
  CASE WHEN n > 7900 THEN pg_temp.pick('{pending,paid,paid,shipped}')
    ELSE pg_temp.pick('{delivered,delivered,delivered,delivered,delivered,shipped,cancelled}') END::order_status,
  CASE WHEN random() < 0.93 THEN jsonb_build_object('method', pg_temp.pick('{standard,standard,express,pickup}'), 'gift', random() < 0.1) END,
  now() - (8001 - n) * interval '1 hour' + random() * interval '1 hour'
FROM generate_series(1, 8000) n;

INSERT INTO order_items (order_id, line, product_id, quantity, unit_price)
SELECT o.id, line, p.id, 1 + floor(random() ^ 3 * 4), p.price
FROM orders o
CROSS JOIN generate_series(1, 1 + (o.id * 7 % 4)::int) line
JOIN products p ON p.id = 1 + (o.id * 31 + line * 17) % 150
ORDER BY 1, 2;

UPDATE orders o SET total = (SELECT sum(amount) FROM order_items WHERE order_id = o.id);

INSERT INTO events (customer_id, kind, payload, experiments, occurred_at)
SELECT CASE WHEN random() < 0.8 THEN 1 + floor(random() * 2000) END, kind::event_kind,
  CASE kind
    WHEN 'page_view' THEN jsonb_build_object('path', '/products/' || 1 + n * 13 % 150, 'device', ('{desktop,mobile,tablet}'::text[])[1 + n % 3])
    WHEN 'search' THEN jsonb_build_object('query', ('{oak shelf,lamp,gift,planter,brass}'::text[])[1 + n % 5], 'results', n % 40)
    WHEN 'add_to_cart' THEN jsonb_build_object('product_id', 1 + n * 7 % 150, 'quantity', 1 + n % 3)
    WHEN 'checkout' THEN jsonb_build_object('order_id', 1 + n / 26, 'payment_id', 1836486125467611137 + n)
    ELSE jsonb_build_object('method', ('{password,passkey,link}'::text[])[1 + n % 3])
  END,
  CASE n % 7 WHEN 0 THEN '{new-checkout}' WHEN 3 THEN '{new-checkout,free-returns}' ELSE '{}' END::text[],
  now() - (200000 - n + random()) * interval '40 seconds'
FROM (
  SELECT n, ('{page_view,page_view,page_view,page_view,page_view,search,search,add_to_cart,checkout,sign_in}'::text[])[1 + floor(random() * 10)::int] AS kind
  FROM generate_series(1, 200000) n
) visits;
