-- Loops over days, and INSERTs whose shape keeps their keys apart.
CREATE TABLE dbo.Calendar (
    Id int IDENTITY PRIMARY KEY, DateKey int NOT NULL UNIQUE, Day date NOT NULL, Label varchar(20) NOT NULL, Half tinyint NULL
);
CREATE TABLE dbo.Round (At datetime NOT NULL PRIMARY KEY);
CREATE TABLE dbo.Total (Region varchar(10) NOT NULL PRIMARY KEY, Sales int NOT NULL);
GO
CREATE PROCEDURE dbo.FillCalendar @day date, @last datetime AS
WHILE @day <= @last
BEGIN
    DECLARE @half tinyint = 1;
    IF DAY(@day) > 15 SET @half = 2;
    IF DATENAME(weekday, @day) <> 'Sunday'
        INSERT dbo.Calendar (DateKey, Day, Label, Half)
        VALUES (CONVERT(int, CONVERT(char(8), @day, 112)), @day, DATENAME(month, @day) + ' ' + CAST(DAY(@day) AS varchar(2)), @half);
    SET @day = DATEADD(day, 1, @day);
END
GO
CREATE PROCEDURE dbo.FillRounds @at datetime, @end datetime AS
WHILE @end > @at
BEGIN
    INSERT dbo.Round SELECT @at;
    SET @at += 7;
END
GO
CREATE PROCEDURE dbo.FillTotals AS
INSERT dbo.Total SELECT Region, COUNT(*) FROM (VALUES ('North'), ('NORTH '), ('South')) AS v (Region) GROUP BY Region;
GO
EXEC dbo.FillCalendar '20240227', '20240304 09:00';
EXEC dbo.FillCalendar '20240401', '20240331';
EXEC dbo.FillCalendar '20240401', NULL;
SELECT Id, DateKey, Day, Label, Half FROM dbo.Calendar ORDER BY Id;

EXEC dbo.FillRounds '20240101 18:00', '20240115 09:00';
EXEC dbo.FillRounds '20240201 08:00', '20240215 09:00';
EXEC dbo.FillRounds '20240302', '20240301';
SELECT At FROM dbo.Round ORDER BY At;

EXEC dbo.FillTotals;
BEGIN TRY
    EXEC dbo.FillTotals;
END TRY
BEGIN CATCH
    SELECT ERROR_NUMBER() AS SecondFill;
END CATCH
SELECT UPPER(RTRIM(Region)) AS Region, Sales FROM dbo.Total ORDER BY Sales;
