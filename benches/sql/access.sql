create table member as from facts('member.csv', ['person', 'team']);
create table subgroup as from facts('subgroup.csv', ['team', 'parent']);
create table inside as from facts('inside.csv', ['item', 'folder']);
create table "grant" as from facts('grant.csv', ['team', 'permission', 'item']);
create table denial as from facts('denial.csv', ['person', 'item']);
create table label as from facts('label.csv', ['item', 'level']);
create table employment as from facts('employment.csv', ['person', 'kind']);

-- The recursions start from the contractors and from the secrets.
create view exposed as
with recursive
    belongs(person, team) as (
        select person, team from member join employment using (person) where kind = 'contractor'
        union
        select person, parent from belongs join subgroup using (team)
    ),
    at_or_under(secret, item) as (
        select item, item from label where level = 'secret'
        union
        select secret, folder from at_or_under join inside using (item)
    )
select person, secret from belongs join "grant" using (team) join at_or_under using (item) where permission = 'read'
except
from denial;
