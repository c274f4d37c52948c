-- Signals of many types, and ports that are connected to parts of vectors.
library ieee;
use ieee.std_logic_1164.all;

entity leaf is
  port (one : in std_logic; two : in std_logic_vector(1 downto 0); joined : in std_logic_vector);
end;

architecture empty of leaf is
begin
end;

library ieee;
use ieee.std_logic_1164.all;

entity types is
end;

architecture behaviour of types is
  type pair is record scl, sda : std_logic; end record;
  type open_pair is record tag : bit; data : std_logic_vector; end record;
  type rows is array (natural range <>) of std_logic_vector;
  type grid is array (0 to 1, 1 downto 0) of bit;
  type phase is (idle, busy);
  signal count : integer := -3;
  signal volts : real := 1.5;
  signal delay : time := 1 ns;
  signal state : phase;
  signal nothing : std_logic_vector(0 downto 1);
  signal bus_lines : pair := ('H', 'L');
  signal packet : open_pair(data(5 downto 4)) := ('1', "01");
  signal memory : rows(2 to 3)(1 downto 0) := ("10", "Z1");
  signal square : grid := ("01", "00");
  signal flag : boolean;
  signal a, b : std_logic := '0';
  signal gpio : std_logic_vector(7 downto 4) := "01ZW";
begin
  part : entity work.leaf
    port map (one => gpio(5), two => gpio(7 downto 6), joined(0) => a, joined(1) => b);

  copies : for index in -1 to 0 generate
    signal copy : std_logic;
  begin
    copy <= gpio(index + 7);
  end generate;

  process
  begin
    wait for 1 ns;
    flag <= true; a <= '1'; gpio <= "1010"; bus_lines.sda <= 'Z'; memory(3) <= "00";
    wait for 2 ns;
    count <= 4; delay <= 1 hr; volts <= 2.5; state <= busy;
    wait;
  end process;
end;
