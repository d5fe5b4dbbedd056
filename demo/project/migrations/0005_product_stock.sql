-- parents: 0003_events
ALTER TABLE products ADD COLUMN stock integer NOT NULL DEFAULT 0;
UPDATE products SET stock = (id * 37) % 120 WHERE active;
