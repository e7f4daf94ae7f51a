package battery

import (
	"errors"
	"path/filepath"
	"testing"

	"deercamd/internal/testenv"
)

func TestRead(t *testing.T) {
	for _, c := range []struct {
		files map[string]string
		want  Reading
		cause string
	}{
		{files: map[string]string{"capacity": "42\n", "status": "Discharging\n"}, want: Reading{Percent: 42}},
		{files: map[string]string{"capacity": "103\n", "status": "Charging\n"}, want: Reading{Percent: 100, Charging: true}},
		{files: map[string]string{"charge_now": "500000\n", "charge_full": "2000000\n"}, want: Reading{Percent: 25}},
		{files: map[string]string{"energy_now": "3000000000\n", "energy_full": "4000000000\n"}, want: Reading{Percent: 75}},
		{files: map[string]string{"capacity": "0\n", "present": "0\n"}, cause: "no battery is connected"},
		{files: map[string]string{"capacity": "-1\n"}, cause: "reports -1 %"},
		{files: map[string]string{"capacity": "full\n"}, cause: "not a number"},
		{files: map[string]string{"charge_now": "5\n", "charge_full": "0\n"}, cause: "no state of charge"},
	} {
		supply, err := OpenPowerSupply(testenv.WriteFiles(t, t.TempDir(), c.files))
		testenv.Must(t, err)
		got, err := supply.Read()
		if c.cause != "" {
			testenv.WantError(t, err, c.cause)
		} else if err != nil || got != c.want {
			t.Errorf("%v: got %+v, %v; want %+v", c.files, got, err, c.want)
		}
	}
}

func TestFindTakesTheSystemsBattery(t *testing.T) {
	root := testenv.WriteFiles(t, t.TempDir(), map[string]string{
		"ac/type": "Mains\n", "ac/capacity": "1\n",
		"a-mouse/type": "Battery\n", "a-mouse/scope": "Device\n", "a-mouse/capacity": "2\n",
	})
	if _, err := FindPowerSupply(root); !errors.Is(err, ErrNoGauge) {
		t.Errorf("with no battery: %v", err)
	}
	if _, err := OpenPowerSupply(filepath.Join(root, "absent")); !errors.Is(err, ErrNoGauge) {
		t.Errorf("with a wrong name: %v", err)
	}
	// One that cannot be read yet will do, until there is one that can.
	for _, name := range []string{"bay", "cell"} {
		testenv.WriteFiles(t, root, map[string]string{name + "/type": "Battery\n", "cell/capacity": "80\n"})
		if supply, err := FindPowerSupply(root); err != nil || supply.Name() != name {
			t.Errorf("found %v, %v; want %s", supply, err, name)
		}
	}
}
