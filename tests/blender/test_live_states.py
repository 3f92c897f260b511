import bpy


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


def test_dismissing_an_error_does_not_cancel_generating(canvas, addon):
    def failing():
        yield 0.0
        raise addon("core").CoocError("The disk is full.")

    scheduler = addon("live.scheduler")
    scheduler.run_task("Baking", failing(), wait=False)
    scheduler.tick()
    canvas.seed = 1
    while (live := scheduler.live(canvas)).needs_plan:
        live.step(canvas)
    assert scheduler.task_error() == "Baking failed. The disk is full." and scheduler.progress()
    bpy.ops.cooc.dismiss_error()
    assert (scheduler.task_error(), live.status.name) == ("", "RENDERING")


def test_cancelling_leaves_a_canvas_alone_that_has_nothing_to_do(canvas, addon):
    """A cancelled canvas gets no preview, so its next stroke would show only slowly."""
    scheduler = addon("live.scheduler")
    scheduler.cancel()
    assert not scheduler.live(canvas).cancelled


def test_a_deleted_canvas_gives_back_its_memory(canvas, addon, settle):
    assert len(addon("live.watching").states()) == 1
    bpy.data.materials.remove(canvas.id_data)
    settle()
    assert not addon("live.watching").states()
