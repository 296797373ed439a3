create table transfer as from facts('transfer.csv', ['payer', 'payee', 'amount', 'time']);
create table account as from facts('account.csv', ['id', 'country']);
create table login as from facts('login.csv', ['account', 'device', 'time']);

create table ring as
with domestic as (
    select t.* from transfer t, account a, account b where a.id = t.payer and b.id = t.payee and a.country = b.country
)
select distinct x.payer as a, y.payer as b, z.payer as c from domestic x, domestic y, domestic z
where x.payee = y.payer and y.payee = z.payer and z.payee = x.payer
    and x.time < y.time and y.time < z.time and z.time - x.time < 86400
    and abs(x.amount - z.amount) < 500 and y.amount > 0;

create table shared_device as
select distinct x.account as a, y.account as b from login x, login y
where x.device = y.device and x.account != y.account and x.time <= y.time and y.time < x.time + 60;

create view suspect as select distinct a from ring join shared_device using (a, b);
