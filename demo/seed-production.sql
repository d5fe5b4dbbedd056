-- Production has what test data lacks: customers who signed up twice, once with a capital letter.
INSERT INTO customers (name, email, country)
SELECT name, upper(left(email, 1)) || substr(email, 2), country FROM customers WHERE id IN (17, 412, 1290);
