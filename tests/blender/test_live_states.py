def test_a_canvas_walks_through_its_states(canvas, addon):
    scheduler = addon("live.scheduler")
    live = scheduler.live(canvas)

    def walk():
        """Work until nothing is left, and name the states in the order of their first visits."""
        seen = [live.status.name]
        while scheduler._step():
            seen.append(live.status.name)
        return " ".join(dict.fromkeys(seen))

    canvas.seed = 1
    assert walk() == "PLANNING RENDERING SHOWING STORING CURRENT"
    canvas.seed = 1
    assert walk() == "PLANNING CURRENT"
    canvas.seed = 2
    live.step(canvas)
    scheduler.cancel()
    assert walk() == "CANCELLED"
    model, canvas.model_path, canvas.seed = canvas.model_path, "missing.cooc", 3
    assert walk() == "PLANNING FAILED"
    canvas.model_path, canvas.seed = model, 4
    assert walk() == "PLANNING RENDERING SHOWING STORING CURRENT"
