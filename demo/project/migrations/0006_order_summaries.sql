-- parents: 0004_customer_phone, 0005_product_stock
CREATE VIEW order_summaries AS
SELECT o.id, c.name AS customer, c.phone, o.status, o.total, o.placed_at
FROM orders o
JOIN customers c ON c.id = o.customer_id;

CREATE MATERIALIZED VIEW product_sales AS
SELECT p.sku, p.name, p.stock, sum(i.quantity) AS sold, sum(i.amount) AS revenue
FROM products p
JOIN order_items i ON i.product_id = p.id
GROUP BY p.id;
